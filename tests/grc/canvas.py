"""Prints, as JSON, the rectangles that GRC's own canvas gives the blocks and comments of FILES."""

import json
import sys
from types import SimpleNamespace

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")

from gi.repository import Gtk, Pango, PangoCairo  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.core.FlowGraph import FlowGraph  # noqa: E402
from gnuradio.grc.core.platform import Platform as CorePlatform  # noqa: E402
from gnuradio.grc.gui import Actions  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402


class ScreenlessPlatform(Platform):
    __init__ = CorePlatform.__init__
    FlowGraph = FlowGraph


def text_layout(_text):
    return Pango.Layout(PangoCairo.font_map_get_default().create_context())


def rectangles(platform, path):
    flowgraph = platform.make_flow_graph(path)
    flowgraph.rewrite()
    flowgraph.validate()
    found = {}
    for block in flowgraph.blocks:
        for element in (*block.active_ports(), block):
            element.create_labels()
        block.create_shapes()
        found[block.name] = block.get_extents()
        if block.comment:
            found[f"the comment of {block.name}"] = block.get_extents_comment()
    return found


if __name__ == "__main__":
    # GRC makes a widget, which needs a screen, only to measure text with it.
    Gtk.DrawingArea = lambda: SimpleNamespace(create_pango_layout=text_layout)
    Actions.TOGGLE_SHOW_BLOCK_COMMENTS.set_active(True)
    platform = ScreenlessPlatform(
        version=gr.version(), version_parts=gr.version().split(".")[:3], prefs=gr.prefs()
    )
    platform.build_library()
    print(json.dumps({path: rectangles(platform, path) for path in sys.argv[1:]}))
