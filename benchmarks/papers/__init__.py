"""The worked examples of five papers, run again. One module a paper."""
