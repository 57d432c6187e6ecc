"""What all pictures share: the page, the looks of lines, rates with their intervals, and the legend."""
