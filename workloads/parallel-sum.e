# Sums 1/k**2, which tends to pi**2/6, in four processes. Each sends its part
# through a pipe.
# `kreplay run parallel-sum --cpus 1,2,4` shows what the CPUs gain.
define WORKERS 4
define TERMS 1_000_000

procedure
struct { integer worker; long real sum } message
long real parts(WORKERS), total, partsum
integer ends(2), w, status

pipe(ends)
do w = 1, WORKERS
	if(fork() == 0)
		{
		message.worker = w
		message.sum = partsum((w - 1)*(TERMS/WORKERS) + 1, w*(TERMS/WORKERS))
		# A pipe never splits so short a write.
		fdwrite(ends(2), message, sizeof(message))
		stop
		}
close(ends(2))

# The parts come in any order, but are added in one, so that the rounding is the same.
while(fdread(ends(1), message, sizeof(message)) > 0)
	parts(message.worker) = message.sum
while(wait(status) > 0)
	if(status ~= 0) stop 1
total = 0
do w = 1, WORKERS
	total += parts(w)
write(, "sum", total:f(12,8))
end

long real procedure partsum(first, last)
integer first, last, k
long real x, sum
sum = 0
do k = first, last
	{
	x = k
	sum += 1/(x*x)
	}
return(sum)
end
