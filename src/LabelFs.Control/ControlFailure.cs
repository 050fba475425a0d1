namespace LabelFs.Control;

/// <summary>Why a request did not succeed. The values are the command's exit codes.</summary>
public enum ControlFailure
{
    Failed = 1,
    BadInput = 2,
    Refused = 3,
}
