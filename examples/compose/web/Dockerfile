ARG BASE
FROM $BASE
COPY shop.py /app/
ENTRYPOINT ["python3", "-u", "/app/shop.py"]
