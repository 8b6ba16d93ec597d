"""From what routers advertise to a topology. BGP-LS and the readers of router dumps feed it.

`advertisements` are what the IGPs flood, each for one level or area. `merging` makes one `state.LinkState` of them, and
`topology` turns that into nodes and links. A source whose data is merged already starts from the `LinkState`.
"""
