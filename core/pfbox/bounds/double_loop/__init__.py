"""The double loop: search the epistemic box for the extreme failure probabilities."""
