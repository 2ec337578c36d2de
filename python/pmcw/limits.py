"""Sizes past which input is refused before anything is allocated. See docs/limits.md."""

MAX_CHIPS = 1 << 20
MAX_RADARS = 256
MAX_CODE_SET_CHIPS = 1 << 22
MAX_FRAME_SAMPLES = 1 << 25
MAX_DELAY_SAMPLES = 1 << 25
MAX_RATE_HZ = 1e15
MAX_LEVEL_DB = 150.0
MAX_SCENE_OBJECTS = 4096
MAX_CODE_FILE_BYTES = 256 << 20
MAX_SCENE_FILE_BYTES = 1 << 20
MAX_NESTING = 32
MAX_SEED = (1 << 63) - 1
MAX_FRAMES = 10**12
