"""The occupied spectrum and the peaks of each chip shape, from the code source's own samples."""

import sys

import numpy as np
from gnuradio import blocks, gr, pmcw

OVERSAMPLING = 32
SHAPES = [
    ("`rect`, 1 sample a chip", 1, {}),
    ("`rect`, 2 samples a chip", 2, {}),
    ("`rect`, 4 samples a chip", 4, {}),
    ("`rect`, 16 samples a chip", 16, {}),
    ("`rrc`, roll-off 0.2", 2, {"pulse": "rrc", "rolloff": 0.2}),
    ("`rrc`, roll-off 0.35", 2, {"pulse": "rrc", "rolloff": 0.35}),
]


def line_spectrum(samples_per_chip: int, options: dict) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in chip rates, and the complex amplitude at each."""
    radar = pmcw.Radar(1023, 1.0, samples_per_chip, periods=1, **options)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(pmcw.code_source(radar, "mseq:10", frames=1), sink)
    pmcw.run(flowgraph)
    lines = np.fft.fft(sink.data(), norm="forward")
    return np.fft.fftfreq(len(lines), 1 / samples_per_chip), lines


def row(name: str, frequencies: np.ndarray, lines: np.ndarray) -> str:
    power, order = np.abs(lines) ** 2, np.argsort(np.abs(frequencies))
    inside = np.cumsum(power[order]) / power.sum()
    width = 2 * np.abs(frequencies[order][np.searchsorted(inside, 0.99)])
    # A radio's filters draw the signal between the samples, where its peaks are.
    padded = np.zeros(OVERSAMPLING * len(lines), complex)
    padded[np.rint(frequencies * 1023).astype(int)] = lines
    peak = np.abs(np.fft.ifft(padded, norm="forward")).max()
    return f"| {name} | {width:.2f} | {20 * np.log10(peak):.1f} dB | {1 / peak:.2f} |"


def plot(spectra: dict, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3), layout="constrained")
    axes = figure.subplots()
    for name in ("`rect`, 4 samples a chip", "`rrc`, roll-off 0.35"):
        frequencies, lines = (np.fft.fftshift(values) for values in spectra[name])
        power = np.abs(lines[frequencies != 0]) ** 2
        level = 10 * np.log10(power / power.max() + 1e-20)
        axes.plot(frequencies[frequencies != 0], level, label=name.replace("`", ""))
    axes.set(xlabel="Frequency (chip rates)", ylabel="Power (dB)", xlim=(-2, 2), ylim=(-50, 12))
    axes.grid(alpha=0.3)
    axes.legend(loc="upper center", ncol=2)
    figure.savefig(path, dpi=100)


def main(picture: str | None = None) -> None:
    spectra = {name: line_spectrum(*shape) for name, *shape in SHAPES}
    print("| Chips | 99% of the power, in chip rates | Peak | Largest amplitude |")
    print("|---|---|---|---|")
    for name, spectrum in spectra.items():
        print(row(name, *spectrum))
    if picture:
        plot(spectra, picture)


if __name__ == "__main__":
    main(*sys.argv[1:2])
