// A client needs n responses, and the environment may ask it to wait for each.
ma

const int n;

module client
  got : [0..n];
  waiting : bool;

  [req]  !waiting & got<n -> (waiting'=true);
  []     !waiting & got<n -> (got'=got+1);
  [resp] waiting          -> (waiting'=false) & (got'=got+1);
endmodule

label "goal" = got=n;
