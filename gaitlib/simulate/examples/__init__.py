"""The parts of the example study, one module each."""
