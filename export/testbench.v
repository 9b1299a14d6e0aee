// Checks @name against vectors from its model, and ends by printing PASS or FAIL.
@header//
// Run it in the folder of the .hex files. The first run streams every vector at full rate and
// checks the latency and the rate. After a reset, the second streams the first quarter again with
// gaps and stalls. +samples=N stops after N samples of each channel. +vcd=FILE writes a waveform.

@timescale
module @{name}_tb;
  localparam VECTORS = @vectors, CHANNELS = @channels;
  localparam LATENCY = @latency, CLOCKS_PER_SAMPLE = @clocks_per_sample;
  localparam IN_BITS = @in_bits, OUT_BITS = @out_bits;
  localparam SPAN = LATENCY + 2 * CLOCKS_PER_SAMPLE;

  reg clk = 0, rst = 1, i_valid = 0, o_ready = 0;
  reg [IN_BITS-1:0] i_data = 0;
  wire i_ready, o_valid;
  wire [OUT_BITS-1:0] o_data;
@wires

@instance

  // The top bit of the last word stays set unless its file is read to the end.
  reg [IN_BITS:0] inputs[0:VECTORS-1];
  reg [OUT_BITS:0] outputs[0:VECTORS-1];
  reg [OUT_BITS:0] want;
  integer taken_at[0:VECTORS-1];
  integer count, samples, taken = 0, given = 0, clock = 0, quiet = 0;
  reg rough = 0, stalled = 0, failed = 0;
  reg [31:0] dice = 1;
  reg [8*1024-1:0] vcd;

  task fail(input [8*48-1:0] what);
    if (!failed) begin
      failed = 1;
      $display("FAIL: @name, sample %0d, channel %0d, %0s: %0s", given / CHANNELS,
               given % CHANNELS, rough ? "with stalls" : "at full rate", what);
      // Verilog-2005 has no exit status. These two give one.
`ifdef __ICARUS__
      $fatal;
`else
      $stop;
`endif
      $finish;
    end
  endtask

  initial begin
    if ($value$plusargs("vcd=%s", vcd)) begin
      $dumpfile(vcd);
      $dumpvars(0, @{name}_tb);
    end
    inputs[VECTORS-1] = {1'b1, {IN_BITS{1'b0}}};
    outputs[VECTORS-1] = {1'b1, {OUT_BITS{1'b0}}};
    $readmemh("@{name}_inputs.hex", inputs);
    $readmemh("@{name}_outputs.hex", outputs);
    if (inputs[VECTORS-1][IN_BITS] || outputs[VECTORS-1][OUT_BITS])
      fail("a .hex file is missing or short");
    count = VECTORS;
    if ($value$plusargs("samples=%d", samples))
      if (samples > 0 && samples < VECTORS / CHANNELS) count = samples * CHANNELS;
    forever #5 clk = !clk;
  end

  always @@(posedge clk) begin
    clock = clock + 1;
    quiet = quiet + 1;
    dice = dice * 1664525 + 1013904223;
    if (rst) rst <= 0;
    else begin
      if (^{@defined} === 1'bx) fail("an output is X");
      if (i_valid && i_ready) begin
        taken_at[taken] = clock;
        if (!rough && taken > 0 && clock - taken_at[taken-1] != CLOCKS_PER_SAMPLE)
          fail("the rate is not as stated");
        taken = taken + 1;
      end

      if (stalled && !o_valid) fail("a result was withdrawn in a stall");
      stalled = o_valid && !o_ready;
      if (o_valid) begin
        if (given >= taken) fail("a result came with no input");
        want = outputs[given];
@checks
        if (!rough && clock - taken_at[given] != LATENCY) fail("the latency is not as stated");
        if (o_ready) begin
          given = given + 1;
          quiet = 0;
        end
      end
      if (quiet > 4 * SPAN + 200) fail("the core hung");

      o_ready <= !rough || dice[31];
      if (!i_valid || i_ready) begin
        if (taken < count && (!rough || dice[30:29] != 0)) begin
          i_valid <= 1;
          i_data <= inputs[taken][IN_BITS-1:0];
        end else begin
          i_valid <= 0;
          i_data <= {(IN_BITS / 8) {dice[27:20]}};
        end
      end

      // Wait on, for any result left over.
      if (given == count && quiet > SPAN && !failed) begin
        if (rough) begin
          $display("PASS: @name");
          $finish;
        end
        rough = 1;
        count = (count + 3) / 4;
        taken = 0;
        given = 0;
        rst <= 1;
      end
    end
  end
endmodule
