"""Lost samples, from the `rx_time` tags of UHD and Soapy sources."""

from typing import Any

import pmt


def time_tag(seconds: float) -> Any:
    whole, fraction = divmod(max(seconds, 0.0), 1)
    return pmt.make_tuple(pmt.from_uint64(int(whole)), pmt.from_double(fraction))


def read_time(value: Any) -> tuple[int, float] | None:
    """Whole seconds and their fraction; None if the tag holds something else."""
    try:
        whole, fraction = pmt.to_python(value)
        return (int(whole), float(fraction)) if abs(fraction) < 1e9 else None
    except Exception:
        return None


class GapCounter:
    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._last: tuple[int, int, float] | None = None

    def lost_before(self, offset: int, value: Any) -> int | None:
        """Samples missing before a tag: 0 if time has run on, as at a retune; None if unknown."""
        time, last = read_time(value), self._last
        self._last = time and (offset, *time)
        if time is None or last is None:
            return None if offset else 0
        elapsed = (time[0] - last[1] + time[1] - last[2]) * self._rate
        lost = round(elapsed) - (offset - last[0])
        return lost if lost >= 0 else None
