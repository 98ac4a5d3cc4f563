"""The kinds of effect. Each file builds the blocks of one, and says where it may be needed."""
