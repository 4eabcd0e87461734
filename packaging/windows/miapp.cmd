@"%~dp0miapp-program\python.exe" -X utf8 -m miapp %*
