TradeoffPoint = Why = tradeoff = why = None
