"""From a file or a pipe in any format to batches of frames."""
