trace: trace.json
