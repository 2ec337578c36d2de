"""What GRC flowgraphs use beside the blocks. Qt is imported only by the displays."""
