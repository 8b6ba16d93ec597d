"""Linear programs by column generation: what SRTE+ and the lower bound share, and that bound."""
