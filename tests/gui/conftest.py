from gui.screen import qt  # noqa: F401
