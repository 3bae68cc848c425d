"""Terms whose parameters do not enter linearly.

A method fits the model's tangent, which is linear, and so gives the noise. Under that noise `step`
descends to the least χ², and takes the tangent there. That repeats until the point stays.
"""
