"""Materials that OpenSees simulates, one a file. Ours are only the parameters and their priors."""

from abcsubsim.structures.opensees import bouc_wen, concrete02, hysteretic, imk, uvc
from abcsubsim.structures.opensees.material import NamedMaterial

MATERIALS: dict[str, NamedMaterial] = {
    each.type: each
    for each in (hysteretic.MATERIAL, *imk.MATERIALS, uvc.MATERIAL, concrete02.MATERIAL, bouc_wen.MATERIAL)
}
