"""What every figure shares: its style, its curves and colours, and the page that holds them.

A panel is a function that fills one pair of axes, and `page.compose` sets panels out in rows under
one legend. Of `plots`, this package imports only `data`.
"""
