"""The search of one series against its training: which law holds, the peaks, the diagnosis."""
