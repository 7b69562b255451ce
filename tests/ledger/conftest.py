from tests.ledger.stores import ledger, new_state, state, store_maker

__all__ = ["ledger", "new_state", "state", "store_maker"]
