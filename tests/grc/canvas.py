"""Prints, as JSON, the rectangles that GRC's own canvas gives the blocks and comments of FILES."""

import json
import sys
from types import SimpleNamespace

import gi
from gnuradio import gr
from gnuradio.grc.core.FlowGraph import FlowGraph
from gnuradio.grc.core.platform import Platform as CorePlatform


def screenless_platform():
    gi.require_version("Gtk", "3.0")
    gi.require_version("PangoCairo", "1.0")
    from gi.repository import Gtk, Pango, PangoCairo

    # GRC needs a screen only to style its dialogs, and for a widget that measures text.
    Gtk.StyleContext.add_provider_for_screen = lambda *_: None
    from gnuradio.grc.gui.Platform import Platform

    context = PangoCairo.font_map_get_default().create_context()
    Gtk.DrawingArea = lambda: SimpleNamespace(create_pango_layout=lambda _: Pango.Layout(context))
    for name, action in vars(sys.modules["gnuradio.grc.gui.Actions"]).items():
        if name.startswith("TOGGLE_") and action.preference_name:
            action.set_active(bool(action.default))
    Platform.__init__, Platform.FlowGraph = CorePlatform.__init__, FlowGraph
    parts = gr.major_version(), gr.api_version(), gr.minor_version()
    platform = Platform(
        install_prefix=gr.prefix(), version=gr.version(), version_parts=parts, prefs=gr.prefs()
    )
    platform.build_library()
    return platform


def rectangles(platform, path):
    flowgraph = platform.make_flow_graph(path)
    flowgraph.rewrite()
    flowgraph.validate()
    found = {}
    for block in flowgraph.blocks:
        block.create_labels()
        block.create_shapes()
        found[block.name] = block.get_extents()
        if block.comment:
            found[f"the comment of {block.name}"] = block.get_extents_comment()
    return found


if __name__ == "__main__":
    platform = screenless_platform()
    print(json.dumps({path: rectangles(platform, path) for path in sys.argv[1:]}))
