"""Pictures. Matplotlib is loaded only by the modules that draw."""
