"""The figures of the paper by Xie, Xu and Zeng: their numbers, and their pictures."""
