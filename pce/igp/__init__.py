"""The one account of what routers do.

`areas` has the area rules, and `forwarding` makes each router's next hops of them. `ecmp` says how traffic spreads over
those, and what its worst case is. `routes` puts these together for a network, and `replay` follows a segment list.
`sr_graph` is the same account laid out for the path search.
"""
