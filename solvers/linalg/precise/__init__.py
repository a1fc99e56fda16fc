"""Double-double arithmetic, about 31 digits, for problems on which doubles stall."""
