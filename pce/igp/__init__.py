"""The one account of what routers do.

`areas` has the rules of areas, levels and instances, and `forwarding` makes each router's next hops of them. `sids`
says who can switch a label. `ecmp` says how traffic spreads, and what its worst case is. `routes` puts these together
for a network, and `replay` follows a segment list. `sr_graph` is the same account laid out for the path search.
"""
