"""GNU Radio blocks: buffers, tags and messages around the maths."""
