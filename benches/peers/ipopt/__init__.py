"""The peer for the joint solver: the whole two-by-two problem as one NLP in CasADi and IPOPT.

peer = Peer(scenario, "comp")  # builds the model and its hover-and-fly start
answer = peer.solve()  # IPOPT alone: the part to time
plan = peer.plan(answer)  # repaired, and evaluated with the exact rates
"""

from .peer import Peer, best_of_starts

__all__ = ["Peer", "best_of_starts"]
