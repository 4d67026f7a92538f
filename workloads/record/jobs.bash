# Stops, continues, signals and waits for jobs, as somebody at a terminal would.
set -m
trap 'echo caught' USR1
trap 'finished=$((finished + 1))' CHLD

sleep 0.3 &
yes | head -c 300000 | wc -c &
(for n in $(seq 20000); do :; done) &
kill -STOP %1
sleep 0.05
jobs
bg %1
sleep 5 | cat &
kill -TSTP %+
sleep 0.05
kill -CONT %+
sleep 0.02
kill -TERM %+
(sleep 0.05; kill -USR1 $$) &
wait
wait
lines=$(seq 2000 | sort -r | head -3)
diff <(seq 3) <(seq 4) || true
timeout 0.05 sleep 1
sleep 0.05 &
fg
