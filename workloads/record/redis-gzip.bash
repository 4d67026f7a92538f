# Redis takes 600 items for a list and then sends 300 of them 600 times, on two connections, while gzip packs a file.
redis-server --bind 127.0.0.1 --port 26379 --save '' >/dev/null &
server=$!
sleep 0.5
gzip -9 <"$1" >/dev/null &
redis-benchmark -p 26379 -c 2 -n 600 -t lrange_300 --csv
kill $server
wait
