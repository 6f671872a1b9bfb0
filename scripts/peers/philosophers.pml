/* The state graph of the philosophers family, coded by hand as the number of forks that each holds.
   spin -DN=15 -a philosophers.pml && gcc -O2 -DSAFETY -DNOREDUCE -DNOCLAIM -o pan pan.c && ./pan -E -m1000000 -w21 */
byte holds[N];
active [N] proctype philosopher() {
  do
  :: d_step { holds[_pid] == 0 && holds[(_pid + N - 1) % N] != 2 -> holds[_pid] = 1 }
  :: d_step { holds[_pid] == 1 && holds[(_pid + 1) % N] == 0 -> holds[_pid] = 2 }
  :: d_step { holds[_pid] == 2 -> holds[_pid] = 0 }
  od
}
