"""The search for design points: where the limit state comes nearest to the origin."""
