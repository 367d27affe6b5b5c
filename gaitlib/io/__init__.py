"""Reading: recordings, manifests, device profiles and reference tables."""
