"""Line sampling in one direction at a time.

`ls` holds the loop. `als` adds a turn of the direction to it, and `cls` a weight for each line.
The loop leans on `aim` for its first direction, `solver` for roots, `sample` for the mean and its
error, and `stopping` for the number of lines. `widening` and `doubts` are safeguards.
"""
