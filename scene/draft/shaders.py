"""The draft's shaders. They keep to what Blender can turn into Metal, Vulkan and OpenGL alike."""

from typing import Any, NamedTuple

import gpu

# Of the tables that hold one or more texels for each placement.
TABLE_WIDTH = 1024
_CELL = (
    f"ivec2 cell(int number) {{ return ivec2(number % {TABLE_WIDTH}, number / {TABLE_WIDTH}); }}\n"
)

# `at` is relative to the eye or the source, where single precision is finest.
_PLACING = """
void main() {
  int place = first + gl_InstanceID;
  vec4 point = vec4(pos, 1.0);
  at = vec3(dot(texelFetch(matrices, cell(3 * place), 0), point),
            dot(texelFetch(matrices, cell(3 * place + 1), 0), point),
            dot(texelFetch(matrices, cell(3 * place + 2), 0), point)) - eye;
  flags = texelFetch(flag_table, cell(place), 0);
  placement = float(place);
  projected = flags.x > 0.0 ? to_clip * vec4(at, 1.0) : vec4(2.0, 2.0, 2.0, 1.0);
  gl_Position = projected;
}
"""
# `ahead` is the direction of parallel rays, with a w of 0, or else (0, 0, 0, 1).
_NORMAL = """
  vec3 normal = normalize(cross(normalize(dFdx(at)), normalize(dFdy(at))));
  normal *= dot(normal, ahead.xyz + ahead.w * at) < 0.0 ? -1.0 : 1.0;
"""
# The flags are: drawn, opacity, not mirrored, culled.
_FRONT = """
  bool is_front = gl_FrontFacing == (flags.z > 0.0);
  if (!is_front && flags.w > 0.0) { discard; return; }
"""

_SURFACES = f"""
void main() {{
  {_NORMAL}
  {_FRONT}
  surface = vec4(at, placement + 1.0);
  front = vec4(is_front ? -normal : normal, 0.0);
}}
"""
_PLANES = f"""
void main() {{
  {_NORMAL}
  plane = vec4(normal, dot(normal, at));
}}
"""

_EXACT_PLACING = """
void main() {
  at = corner.xyz - eye;
  placement = corner.w;
  projected = to_clip * vec4(at, 1.0);
  gl_Position = projected;
}
"""
# A lit triangle counts where it lies in the surface that the pixel shows.
_EXACT = """
void main() {
  ivec2 pixel = ivec2((projected.xy / projected.w * 0.5 + 0.5) * vec2(textureSize(surfaces, 0)));
  vec4 seen = texelFetch(surfaces, pixel, 0);
  float gap = abs(dot(texelFetch(fronts, pixel, 0).xyz, at - seen.xyz));
  if (abs(seen.w - placement - 1.0) > 0.5 || gap > 0.1 * (size.x + size.y * length(at))) {
    discard;
    return;
  }
  lit = vec4(1.0);
}
"""

_COVERING = """
void main() {
  place = corner * 0.5 + 0.5;
  gl_Position = vec4(corner, 0.0, 1.0);
}
"""
# The order is that of `lights.parameters`.
_SOURCE = """
struct Source {
  vec4 eye;
  vec4 ahead;
  vec4 to_local[3];
  vec4 planes[6];
  vec4 cone;
  vec4 glow;
  vec4 rules;
  vec4 to_parts[3];
  vec4 parts;
  vec4 to_map[4];
  vec4 sizes;
  vec4 to_table[3];
  vec4 pixels;
  vec4 bands[2];
};
"""
_LIGHT = """
float beyond_the_beam(vec3 point, vec3 own) {
  float beyond = length(point) - source.cone.z;
  for (int k = 0; k < 6; k++) {
    beyond = max(beyond, dot(source.planes[k], vec4(point, 1.0)));
  }
  float side = length(own.xy) * source.cone.y - own.z * source.cone.x;
  return source.cone.w > 0.0 ? max(beyond, side * length(point) / length(own)) : beyond;
}

/* A face of the cube, or one of the nested squares of parallel rays. */
int part_of(vec3 point) {
  vec4 p = vec4(point, 1.0);
  vec3 own = vec3(dot(source.to_parts[0], p), dot(source.to_parts[1], p),
                  dot(source.to_parts[2], p));
  float across = max(abs(own.x), abs(own.y));
  if (source.parts.y == 0.0) {
    return int(across > source.parts.z) + int(across > source.parts.w);
  }
  if (abs(own.z) >= across) {
    return 4 + int(own.z < 0.0);
  }
  return abs(own.x) >= abs(own.y) ? int(own.x < 0.0) : 2 + int(own.y < 0.0);
}

float behind(vec3 point, vec2 texel) {
  ivec2 clamped = ivec2(clamp(texel, 0.0, source.sizes.x - 1.0));
  vec4 plane = texelFetch(shadows, clamped, 0);
  return dot(plane.xyz, point) - plane.w;
}

/* Each texel holds the plane of the nearest surface, which needs almost no bias. */
bool is_shaded(vec3 point) {
  vec4 p = vec4(point, 1.0);
  float w = dot(source.to_map[3], p);
  vec2 clip = vec2(dot(source.to_map[0], p), dot(source.to_map[1], p)) / w;
  vec2 texel = (clip * 0.5 + 0.5) * source.sizes.x;
  vec2 skew = vec2(0.5, -0.5);
  float width = source.sizes.y * w;
  float least = min(min(behind(point, texel - 0.5), behind(point, texel + 0.5)),
                    min(behind(point, texel - skew), behind(point, texel + skew)));
  return least > 0.2 * width || behind(point, texel) > 3.0 * width;
}

/* As Light.intensity has it, over the scale's top. */
float intensity(vec3 way) {
  if (source.glow.z > 0.0) {
    float spread = way.z - length(way.xy) * source.glow.w;
    return source.glow.x * max(spread, 0.0);
  }
  float fade = (way.z - source.cone.y) / max((1.0 - source.cone.y) * source.glow.y, 1e-12);
  return source.glow.x * (source.glow.y > 0.0 ? smoothstep(0.0, 1.0, fade) : 1.0);
}

/* A row for each plane, and a column for each gamma. Without a table it is a single 1. */
float in_the_table(vec3 point) {
  vec3 own = vec3(dot(source.to_table[0].xyz, point), dot(source.to_table[1].xyz, point),
                  dot(source.to_table[2].xyz, point));
  ivec2 last = textureSize(table, 0) - 1;
  float plane = atan(own.y, own.x == 0.0 ? 1e-20 : own.x) / 6.2831853;
  vec2 at = vec2(atan(length(own.xy), -own.z) / 3.1415927, fract(plane)) * vec2(last);
  ivec2 low = min(ivec2(at), last);
  ivec2 high = min(low + 1, last);
  vec2 share = at - vec2(low);
  vec2 left = vec2(texelFetch(table, low, 0).x, texelFetch(table, ivec2(low.x, high.y), 0).x);
  vec2 right = vec2(texelFetch(table, ivec2(high.x, low.y), 0).x, texelFetch(table, high, 0).x);
  vec2 both = mix(left, right, share.x);
  return mix(both.x, both.y, share.y);
}

/* Lights can only be added up, so a zone is a power of two that outweighs all the lower ones.
   `pixels` is: the sharpness, the bits from zone to zone, and whether it is a panorama. */
float zone_at(vec3 point) {
  float depth = source.pixels.z > 0.0 ? length(point) : dot(source.to_local[2].xyz, point);
  float density = source.pixels.x * in_the_table(point) / (source.ahead.w > 0.0 ? depth : 1.0);
  vec4 reached = step(source.bands[0], vec4(density)) + step(source.bands[1], vec4(density));
  return exp2(dot(reached, vec4(source.pixels.y)) - 13.0);
}

void main() {
  ivec2 pixel = ivec2(place * vec2(textureSize(surfaces, 0)));
  vec4 seen = texelFetch(surfaces, pixel, 0);
  vec3 point = seen.xyz + source.eye.xyz;
  vec3 own = vec3(dot(source.to_local[0].xyz, point), dot(source.to_local[1].xyz, point),
                  dot(source.to_local[2].xyz, point));
  float beyond = beyond_the_beam(point, own);
  float rim = min(fwidth(beyond), 4.0 * (source.sizes.z + source.sizes.w * length(seen.xyz)));
  vec3 way = normalize(source.ahead.xyz + source.ahead.w * point);
  float facing = -dot(texelFetch(fronts, pixel, 0).xyz, way);
  bool is_lit = seen.w > 0.0;
  if (source.rules.z > 0.0) {
    is_lit = is_lit && texelFetch(shadows, pixel, 0).x > 0.5;
  }
  else {
    /* The flags are: blocks, takes this light, and takes it only on its front. */
    vec4 flags = texelFetch(flag_table, cell(max(int(seen.w) - 1, 0)), 0);
    is_lit = is_lit && beyond <= 0.0 && flags.y > 0.0;
    is_lit = is_lit && (source.rules.x + flags.z > 0.0 ? facing : abs(facing)) > source.rules.w;
    is_lit = is_lit && (source.parts.x < 0.0 || part_of(point) == int(source.parts.x));
    is_lit = is_lit && !(source.rules.y > 0.0 && is_shaded(point));
  }
  if (!is_lit) { discard; return; }
  float spread = intensity(normalize(own)) * in_the_table(point) / dot(point, point);
  float glow = source.ahead.w > 0.0 ? spread : source.glow.x;
  float level = source.pixels.y > 0.0 ? zone_at(point) : min(glow * abs(facing), 100.0);
  light = vec4(1.0, level, float(beyond > -1.5 * rim), 0.0);
}
"""

# `style` is: whether it is a ramp, the step of contours, the last row of the colours, and the bits
# from one zone of density to the next.
_TINT = f"""
vec4 light_at(ivec2 pixel) {{
  return texelFetch(still, pixel, 0) + texelFetch(moving, pixel, 0);
}}

bool is_on_a_contour(ivec2 pixel, ivec2 offset) {{
  ivec2 beside = min(pixel + offset, textureSize(still, 0) - 1);
  vec4 a = light_at(pixel);
  vec4 b = light_at(beside);
  float turn = dot(texelFetch(fronts, pixel, 0).xyz, texelFetch(fronts, beside, 0).xyz);
  return a.x == b.x && turn > 0.9 && abs(a.y - b.y) < 0.3 * style.y &&
         floor(min(a.y, 1.0) / style.y) != floor(min(b.y, 1.0) / style.y);
}}

void main() {{
  {_FRONT}
  ivec2 pixel = ivec2((projected.xy / projected.w * 0.5 + 0.5) * vec2(textureSize(still, 0)));
  vec4 light = light_at(pixel);
  int row = int(min(style.x > 0.0 ? light.y * style.z + 0.5 : light.x + 0.5, style.z));
  if (style.w > 0.0 && light.x > 0.5) {{
    row = int(clamp((log2(light.y) + 13.1) / style.w + 1.0, 1.0, style.z));
  }}
  tint = vec4(texelFetch(colors, ivec2(row + 2, 0), 0).rgb, flags.y);
  if (style.x == 0.0) {{
    vec4 shade = texelFetch(colors, ivec2(1, 0), 0);
    float facing = abs(dot(texelFetch(fronts, pixel, 0).xyz, shade.xyz));
    tint.rgb *= pow(1.0 - shade.w + shade.w * facing, 2.2);
  }}
  bool is_line = light.z > 0.0;
  if (style.y > 0.0) {{
    is_line = is_on_a_contour(pixel, ivec2(1, 0)) || is_on_a_contour(pixel, ivec2(0, 1));
  }}
  if (is_line && flags.y > 0.0) {{
    tint = texelFetch(colors, ivec2(0, 0), 0);
  }}
}}
"""


class Recipe(NamedTuple):
    """Declarations are like "VEC3 pos", parted by commas."""

    vertex: str
    fragment: str
    attribute: str
    between: str
    constants: str
    samplers: str
    outputs: str


_PLACED = "VEC3 at, VEC4 projected, flat VEC4 flags, flat FLOAT placement"
_VIEW, _TABLES = "MAT4 to_clip, VEC3 eye, INT first", "matrices flag_table"
RECIPES = {
    "surfaces": Recipe(
        _PLACING, _SURFACES, "VEC3 pos", _PLACED, f"{_VIEW}, VEC4 ahead", _TABLES, "surface front"
    ),
    "planes": Recipe(
        _PLACING, _PLANES, "VEC3 pos", _PLACED, f"{_VIEW}, VEC4 ahead", _TABLES, "plane"
    ),
    "exact": Recipe(
        _EXACT_PLACING,
        _EXACT,
        "VEC4 corner",
        "VEC3 at, VEC4 projected, flat FLOAT placement",
        "MAT4 to_clip, VEC3 eye, VEC2 size",
        "surfaces fronts",
        "lit",
    ),
    "light": Recipe(
        _COVERING,
        _LIGHT,
        "VEC2 corner",
        "VEC2 place",
        "",
        "surfaces fronts shadows flag_table table",
        "light",
    ),
    "tint": Recipe(
        _PLACING,
        _TINT,
        "VEC3 pos",
        _PLACED,
        f"{_VIEW}, VEC4 style",
        f"{_TABLES} still moving fronts colors",
        "tint",
    ),
}


def build(name: str) -> Any:
    recipe, info = RECIPES[name], gpu.types.GPUShaderCreateInfo()
    between = gpu.types.GPUStageInterfaceInfo(f"conecast_{name}")
    for *flat, kind, own in map(str.split, recipe.between.split(",")):
        (between.flat if flat else between.smooth)(kind, own)
    info.vertex_in(0, *recipe.attribute.split())
    info.vertex_out(between)
    for declaration in filter(None, recipe.constants.split(",")):
        info.push_constant(*declaration.split())
    for slot, sampler in enumerate(recipe.samplers.split()):
        info.sampler(slot, "FLOAT_2D", sampler)
    for slot, output in enumerate(recipe.outputs.split()):
        info.fragment_out(slot, "VEC4", output)
    if name == "light":
        info.typedef_source(_SOURCE)
        info.uniform_buf(0, "Source", "source")
    info.vertex_source(_CELL + recipe.vertex)
    info.fragment_source(_CELL + recipe.fragment)
    return gpu.shader.create_from_info(info)
