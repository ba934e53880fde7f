"""The procedures of GSI's 公共測量成果座標変換マニュアル, and the documents that it asks for."""
