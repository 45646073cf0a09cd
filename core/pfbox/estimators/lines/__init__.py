"""Line sampling in one direction at a time: LS, ALS and CLS."""
