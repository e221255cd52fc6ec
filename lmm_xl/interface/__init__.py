"""The typed Python interface, which `lmm_xl` exports. It checks arguments and shapes results; the engine calculates."""
