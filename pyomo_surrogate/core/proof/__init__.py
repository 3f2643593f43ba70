"""The verifier, and what turns rough rays into certificates that it accepts."""
