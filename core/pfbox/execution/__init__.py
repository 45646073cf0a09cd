"""How a model is called: counted, cached, and spread over processes or a cluster."""
