function [u, state] = oven(y, state, r, r_rate, r_acceleration)
% A feedback controller, exported by bayeslqr 0.1.0.
%
% Control law: a PID on the error e = set-point - y, with the gains below.
% Sample time: 0.3 s. The gain holds only at this rate.
% Status of the design: ok
%
% States, in order and in the log's units:
%   x(1)  "temp", measured as y(1)
% References, which start at x0:
%   r(1)  for y(1)
% Inputs:
%   u(1)  "heater", from 20 to 60
%
% Use:
%   state = [];
%   [u, state] = oven(y, struct('start', u));  % to take over from the input u without a bump
%   [u, state] = oven(y, state);  % once a sample
%   [u, state] = oven(y, state, r);  % in its place, with a reference r that may jump
%   [u, state] = oven(y, state, r, r_rate, r_acceleration);  % or along a planned move

% The gains, for each loop in turn: u = u0 + kp e + ki (integral of e) + kd (filtered rate of e).
kp = [2.080445209818759]';
ki = [0.6944741940624085]';
kd = [1.7969630135059445]';
filter_time = [0.001483924586874038]';
dt = 0.3;
x0 = [120.0]';
u0 = [40.00093038402483]';
u_min = [20.0]';
u_max = [60.0]';

% The path for a reference. The feedback does not depend on these numbers, which come from a model of the plant.
tracked = [1];
steady = [1.0
     0.6661308104475905];
by_rate = [0.0
     5.071527105089662];
by_acceleration = [0.0
     7.541114058845083];
path_A = [0.8267261091131342, 0.04878106786187822, -0.055854746910542596, 0.0016820243379443945
     -0.19464277490703974, 0.6710832675761392, 0.16085221982621004, -0.039822677450824163
     -0.05017053654831636, -0.23280644698558023, 0.2961477719815142, 0.3566346795300671
     -0.009465339214714971, -0.030721114024094286, -0.3801032073083425, -0.33850234546845615];
path_B = [-0.2323999585832938
     -0.11351977589670631
     -0.03250921064607503
     -0.005635289373410415];
path_C = [5.986296341945841, -3.8755321406337733, 1.5487172205679782, -0.28641931578073637
     -10.626999121371128, -5.790871717602368, -0.921997589378683, -0.31857568047896007];
ahead = [-10.626999121371128, -5.790871717602368, -0.921997589378683, -0.31857568047896007
     -7.609193754278354, -4.180119496952753, -0.4898621181087493, -0.0082445543565043
     -5.4524344048287325, -3.0620965066512205, -0.38930970218748817, -0.01824631717239456
     -3.8919503353872322, -2.2297029462977163, -0.296358393923707, -0.01989516558086397
     -2.768524614825747, -1.6165644859771315, -0.22147242931488206, -0.016710734575046814
     -1.9628894220514015, -1.1678273828538015, -0.1646295070734201, -0.013608925684114587
     -1.3870744083012874, -0.8407163661844348, -0.12179280044546036, -0.010901552827900392
     -0.976877665159871, -0.6031645999770112, -0.08968135502401813, -0.008598851389554475
     -0.6856278869867285, -0.43128424239773555, -0.06574759256313259, -0.0066962526384673
     -0.4795181392956793, -0.30736111936214905, -0.04800319160917889, -0.005159523897712664
     -0.33414736185496197, -0.2183223523969222, -0.034911240689651284, -0.0039397103785816425
     -0.2319646734698935, -0.15456394856937197, -0.02529530829007639, -0.002984821307026677
     -0.16038916456409735, -0.10906015624936541, -0.01826223514328861, -0.0022458351093287
     -0.1104326547929703, -0.07669184010490247, -0.01313874315432862, -0.0016794369790707048
     -0.07569497221096118, -0.05374325519510233, -0.009420514868884426, -0.0012489140992478322
     -0.035036145407090186, -0.02610697132651071, -0.004794751952831174, -0.0006804726013930112];
ahead_by_jump = [3.824992105742851
     2.9250048435443503
     2.2936438239092873
     1.8334817784497406
     1.5003419181224897
     1.2603063991818229
     1.0879456001803682
     0.9645921766672664
     0.8766051311890716
     0.8140519928270957
     0.7697276863062673
     0.7384246065954386
     0.7163920769260509
     0.7009379896317247
     0.6901365326347078
     0.6773965749846935];
least_room = [2.0]';

if numel(y) ~= 1 || ~all(isfinite(y(:)))
  error('oven:y', 'y must hold 1 finite values.');
end
if nargin < 2 || nargout < 2
  error('oven:state', 'The controller has memory. Call it as [u, state] = oven(y, state).');
end
starting = isstruct(state);
if starting && (numel(state.start) ~= 1 || ~all(isfinite(state.start(:))))
  error('oven:u', 'u must hold 1 finite values.');
end
values = [];
if nargin == 3
  values = double(r(:));
elseif nargin == 5
  values = double([r(:); r_rate(:); r_acceleration(:)]);
end
if numel(values) ~= 1 * (nargin - 2) || ~all(isfinite(values))
  error('oven:r', 'Give r, or r with its rate and acceleration. Each must hold 1 finite values.');
end
if starting
  u = double(state.start(:));
end

% The state is a column: x, then the rest of the memory.
y = double(y(:));
started = ~starting && ~isempty(state);
if ~started
  state = zeros(12, 1);
  state(1:1) = y;
  state([6:6, 7:7]) = [x0(tracked); x0(tracked)];
  state(12:12) = u0;
end
integral = state(2:2);
derivative = state(3:3);
last_error = state(4:4);
offset = state(5:5);
target = state(6:6);
reference = state(7:7);
transient = state(8:11);
base = state(12:12);

moving = zeros(2, 1);
rest = [x0(1:1); u0];
if starting
  target = y(tracked);
  reference = target;
elseif nargin == 5
  target = values(1:1);
  reference = target;
  transient(:) = 0;
  moving = [by_rate, by_acceleration] * values(1 + 1:end);
else
  if ~isempty(values)
    target = values;
  end
  moved = target;
  % Pass on as much of the jump as keeps the inputs within their limits at some coming steps.
  pushes = ahead_by_jump * (target - reference);
  side = 2 * (pushes > 0) - 1;
  room = repmat(max([base - u_min, u_max - base], [least_room, least_room]), numel(pushes) / 1, 1);
  room(side > 0, 1) = room(side > 0, 2);
  room = room(:, 1) - side .* (ahead * transient);
  share = min(max(room, 0) ./ max(abs(pushes), 1e-300) + (room >= abs(pushes)));
  if share < 1
    moved = reference + share * (target - reference);
  end
  transient = transient + path_B * (moved - reference);
  moving = path_C * transient;
  transient = path_A * transient;
  reference = moved;
end
rest = rest + steady * (reference - x0(tracked));
e = rest(1:1) - y(1:1) + moving(1:1);
rest = rest(1 + 1:end);
moving = moving(1 + 1:end);
x = y;

if starting
  push = u - rest;
  integral = (push - kp .* e) .* (ki ~= 0);
  offset = (push - kp .* e) .* (ki == 0);
  base = u;
else
  derivative = (filter_time .* derivative + started * (e - last_error)) ./ (filter_time + dt);
  push = moving + offset + kp .* e + integral + kd .* derivative;
  offset = 0.9648634862713528 * offset;
  wanted = rest + push;
  u = wanted;
  u = min(max(u, u_min), u_max);
  base = wanted - moving;
  growth = ki * dt .* e;
  growth((wanted - u) .* growth > 0) = 0;  % anti-windup
  integral = integral + growth;
end

state(1:numel(x)) = x;
state([2:2, 3:3, 4:4]) = [integral; derivative; e];
state(5:5) = offset;
state([6:6, 7:7]) = [target; reference];
state(8:11) = transient;
state(12:12) = base;
end
