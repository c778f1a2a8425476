"""The forwarder: packets, tables, pipelines and the base class of strategies."""
