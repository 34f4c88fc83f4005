"""How results/ remembers: the store of finished steps, and the stamps of datasets and figures."""
