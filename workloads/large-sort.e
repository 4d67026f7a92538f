# Heapsort and quicksort on the same 64 KiB of numbers. With fewer frames than
# the numbers need, heapsort's leaps from parent to child miss again and again,
# while quicksort scans, and soon works on parts that fit.
define N 16384

procedure
integer heaped(N), parted(N), k, seed, wrong

seed = 1
do k = 1, N
	{
	seed = mod(75*seed + 74, 65537)
	heaped(k) = seed
	parted(k) = seed
	}
heapsort(heaped, N)
quicksort(parted, N)

wrong = 0
do k = 2, N
	if(heaped(k) < heaped(k-1) | heaped(k) ~= parted(k)) wrong += 1
write(, "median", heaped(N/2):i(7), ", out of order", wrong:i(3))
end

procedure heapsort(v, n)
integer n, v(n), k, item
for(k = n/2, k >= 1, --k)
	{
	item = v(k)
	sift(v, k, n, item)
	}
for(k = n, k > 1, --k)
	{
	item = v(k)
	v(k) = v(1)
	sift(v, 1, k-1, item)
	}
end

# Puts an item in its place in the heap, at the index top or below it.
procedure sift(v, top, last, item)
integer v(*), top, last, item, at, child
at = top
for(child = 2*at, child <= last, child = 2*at)
	{
	if(child < last && v(child) < v(child+1)) child += 1
	if(v(child) <= item) break
	v(at) = v(child)
	at = child
	}
v(at) = item
end

# EFL has no recursion, so the larger part of each split waits on a stack.
procedure quicksort(v, n)
integer n, v(n), lows(32), highs(32), depth, low, high, i, j, pivot, item
depth = 1; lows(1) = 1; highs(1) = n
while(depth > 0)
	{
	low = lows(depth); high = highs(depth); depth -= 1
	while(low < high)
		{
		pivot = v((low + high)/2); i = low; j = high
		while(i <= j)
			{
			while(v(i) < pivot) i += 1
			while(v(j) > pivot) j -= 1
			if(i <= j) { item = v(i); v(i) = v(j); v(j) = item; i += 1; j -= 1 }
			}
		depth += 1
		if(j - low > high - i) { lows(depth) = low; highs(depth) = j; low = i }
		else { lows(depth) = i; highs(depth) = high; high = j }
		}
	}
end
