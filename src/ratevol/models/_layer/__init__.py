"""Policy jumps, calendar effects, reversal and momentum, as a layer around any model's shocks."""
