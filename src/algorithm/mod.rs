mod need;
